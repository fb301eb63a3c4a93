package dev.enlist.tx.internal.row;

import io.r2dbc.spi.Row;

/** A row that owns its bytes, so that it needs no copying to outlive its connection's buffers. */
public interface LastingRow extends Row {}
