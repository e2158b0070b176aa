coalmine_layer(os)
