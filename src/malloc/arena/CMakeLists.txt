coalmine_layer(arena USES state)
