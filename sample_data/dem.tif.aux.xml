<PAMDataset>
  <PAMRasterBand band="1">
    <Metadata>
      <MDI key="STATISTICS_MAXIMUM">61.296875</MDI>
      <MDI key="STATISTICS_MEAN">23.407532698385</MDI>
      <MDI key="STATISTICS_MINIMUM">1.34375</MDI>
      <MDI key="STATISTICS_STDDEV">5.802457677948</MDI>
      <MDI key="STATISTICS_VALID_PERCENT">100</MDI>
    </Metadata>
  </PAMRasterBand>
</PAMDataset>
