"""The loops that families of methods share. A method fills in the steps that are its own.

Searcher
    PopulationSearch            de, fde, crs2
    SurfaceSearch               ego, gutmann, so-m, so-m-c, so-m-s, so-mi, so-i, so-ic
        FrontSurfaceSearch      parego, sms-ego
    Evolution                   nsga2, mopsa-ea, sms-emoa, maes, ups-emoa
"""
