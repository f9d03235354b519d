"""Print the significant edges that a monitor publishes, until it goes offline.

python mqtt_subscriber.py 127.0.0.1 1883
"""

import itertools
import json
import sys

import paho.mqtt.client as mqtt

edges_by_topic = {}


def on_message(client, userdata, message):
    topic, payload = message.topic.removeprefix("syncscope/"), json.loads(message.payload)
    if topic == "meta":
        nodes = payload["nodes"]
        orders = {
            "upper-triangle-by-rows": list(itertools.combinations(nodes, 2)),
            "matrix-by-rows": list(itertools.product(nodes, nodes)),
            "nodes": [(node,) for node in nodes],
        }
        edges_by_topic.update({series["topic"]: orders[series["edge_order"]] for series in payload["series"]})
    elif topic in edges_by_topic:
        for index in payload["significant"][:3]:
            print(f"{payload['time']:.1f} s {topic}", *edges_by_topic[topic][index], payload["values"][index])
    elif topic == "status" and payload["state"] == "offline" and not message.retain:
        client.disconnect()


client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
client.on_connect = lambda *_: client.subscribe([(f"syncscope/{name}", 0) for name in ("meta", "status", "matrix/#")])
client.on_subscribe = lambda *_: print("listening")
client.on_message = on_message
client.connect(sys.argv[1], int(sys.argv[2]))
client.loop_forever()
