"""The motor-imagery games."""
