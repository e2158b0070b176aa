coalmine_layer(state USES granules report)
