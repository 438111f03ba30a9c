"""The lapse study of Tulin and Deakins."""
