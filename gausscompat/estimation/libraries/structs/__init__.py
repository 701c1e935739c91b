"""COMT, CMLMT, OPTMT and MAXLIKMT: CML's successors, whose settings and results are structs."""
