# Thermal pain against aversive sound (Rezzouk et al.). Layer it over any model's config:
#   painnet train --config papers/benchmark --config data/pain_perception data.root=FOLDER
data: {name: pain_perception}
preprocess: {notch: 60}
windows: {events: null}
output: runs/pain_perception_${model.name}_${split.scheme}
