coalmine_layer(inspect USES debug)
