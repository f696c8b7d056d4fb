"""The loops that families of methods share. A method fills in the steps that are its own.

Searcher
    PopulationSearch            de, fde, crs2
    SurfaceSearch               ego, gutmann, so-m, so-m-s
        CandidateSearch         so-m-c, so-mi
            IntegerSearch       so-i, so-ic
        FrontSurfaceSearch      parego, sms-ego
    Evolution                   nsga2, mopsa-ea, sms-emoa, maes, ups-emoa
"""
