from keras_biosig.cli import main

main(prog_name="keras-biosig")
