"""The method ``trade``: who ships to whom, with every region's own table kept."""
