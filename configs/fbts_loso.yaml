# Filter-bank tangent space and ridge regression, leaving one subject out, on simulated people.
# For your own recordings, add: data.name=manifest data.root=recordings.csv output=runs/my_study
preprocess: {l_freq: 1, h_freq: 45, sfreq: 250}
model: {name: fbts}
split: {scheme: loso}
