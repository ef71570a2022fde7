"""The script that a lab would write: one JSON message a reading, batched into a database.

python lab_script.py publish BROKER_PORT SCANS CHANNELS
python lab_script.py store BROKER_PORT URL
"""

import json
import sys
import time

from influxdb_client import InfluxDBClient, Point
from paho.mqtt.client import CallbackAPIVersion, Client

job, port, *rest = sys.argv[1:]
client = Client(CallbackAPIVersion.VERSION2)
if job == "publish":
    client.connect("127.0.0.1", int(port))
    client.loop_start()
    scans, channels = map(int, rest)
    began = round(time.time()) - scans
    for scan in range(scans):
        for channel in range(channels):
            reading = {"channel": f"t{channel}", "time": began + scan, "value": 20 + scan / 1e3}
            sent = client.publish(f"lab/t{channel}", json.dumps(reading))
    sent.wait_for_publish()
else:
    writer = InfluxDBClient(rest[0], token="none", org="lab").write_api()

    def store(_client, _data, message):
        reading = json.loads(message.payload)
        point = Point("lab").tag("channel", reading["channel"]).field("value", reading["value"])
        writer.write("lab", record=point.time(reading["time"] * 10**9))

    client.on_message, client.on_subscribe = store, lambda *_: print("subscribed", flush=True)
    client.connect("127.0.0.1", int(port))
    client.subscribe("lab/#")
    client.loop_forever()
