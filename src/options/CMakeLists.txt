coalmine_layer(options USES text)
