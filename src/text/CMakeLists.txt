coalmine_layer(text)
