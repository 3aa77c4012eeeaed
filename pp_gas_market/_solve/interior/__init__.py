"""An interior-point method for days with linepack. It only proposes: HiGHS finishes each day and proves each bound."""
