"""The methods of five published papers, each as a codec that writes real bytes."""
