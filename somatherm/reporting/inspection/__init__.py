"""`somatherm inspect`: what a mesh, a CAD file or a case holds, and a case file to start from."""
