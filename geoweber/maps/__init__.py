"""Web maps and figures. Importing this package loads neither folium nor matplotlib."""
