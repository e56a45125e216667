"""The dynamic program of Dreyfus and Wagner, for trees and forests of few terminals."""
