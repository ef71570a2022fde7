"""DAQ cards, through their makers' libraries. Each is imported only when a card is opened."""
