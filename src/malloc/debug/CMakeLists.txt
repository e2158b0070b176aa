coalmine_layer(debug USES cache mapped)
