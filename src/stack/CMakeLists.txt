coalmine_layer(stack USES os)
