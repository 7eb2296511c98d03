"""The relaxation for costs of any form, at sizes that the layered one cannot hold."""
