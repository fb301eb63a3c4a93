package dev.enlist.sql.internal.bulk;

/** The input rows that one piece holds, counted from 1. */
record RowRange(long first, int count) {

    /** Names the row at this offset in the piece, or the whole piece if the offset is not in it. */
    String failedAt(long offset) {
        return offset >= 0 && offset < count ? failedRow(first + offset) : failed();
    }

    String failed() {
        return count == 1 ? failedRow(first) : "One of input rows " + first + " to " + (first + count - 1) + " failed.";
    }

    static String failedRow(long row) {
        return "Input row " + row + " failed.";
    }
}
