"""The former home of USUAL_ALPHA_PEAK."""

from nfb_app.schema.protocol.feature import USUAL_ALPHA_PEAK as USUAL_ALPHA_PEAK
