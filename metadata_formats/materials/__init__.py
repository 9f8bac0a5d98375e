"""材料科学数据元数据内容标准规范, the standard for describing materials science datasets."""
