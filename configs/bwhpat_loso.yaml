# BWHPat, one model a channel, leaving one subject out, on simulated people.
# For your own recordings, add: data.name=manifest data.root=recordings.csv output=runs/my_study
preprocess: {l_freq: 1, h_freq: 45, sfreq: 250}
windows: {length: 15}  # nine levels of the TQWT need 10.5 s at this rate
model: {name: bwhpat}
split: {scheme: loso}
