package dev.enlist.sql.internal.exec;

import io.r2dbc.spi.Row;

/** A row that can copy itself out of its connection's buffer, without decoding anything. */
public interface Detachable {

    Row detach();
}
