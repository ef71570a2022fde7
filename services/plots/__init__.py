"""Charts and tables for people and for print, in one house style.

`table` needs no heavy package. `chart` and `style` import Matplotlib only when they draw.
"""
