<PAMDataset>
  <PAMRasterBand band="1">
    <CategoryNames>
      <Category></Category>
      <Category>Water</Category>
      <Category>Broadleaf forest</Category>
      <Category>Conifer forest</Category>
      <Category>Shrubland</Category>
      <Category>Grassland</Category>
      <Category>Cereal</Category>
      <Category>Maize</Category>
      <Category>Settlement</Category>
      <Category>Road</Category>
      <Category>Wetland</Category>
    </CategoryNames>
  </PAMRasterBand>
</PAMDataset>
