coalmine_layer(mapped USES state)
