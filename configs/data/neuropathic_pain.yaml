# Three levels of chronic neuropathic pain (Zolezzi et al. 2023). Layer it over any model's config:
#   painnet train --config tslr_loso --config data/neuropathic_pain data.root=FOLDER
# Each person has one label, so read the pooled scores.
data: {name: neuropathic_pain}
windows: {events: null}
output: runs/neuropathic_pain_${model.name}_${split.scheme}
