"""Other tools' models, solved by ucgp or turned into its own. Each tool is imported only when it is used."""
