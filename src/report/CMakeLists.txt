coalmine_layer(report USES options stack)
