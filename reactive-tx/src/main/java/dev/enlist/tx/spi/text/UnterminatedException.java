package dev.enlist.tx.spi.text;

/** The text ended inside a quote or a comment. */
public final class UnterminatedException extends IllegalArgumentException {

    private final int offset;
    private final String what;
    private final String closer;

    UnterminatedException(int offset, String what, String closer) {
        super("Unterminated " + what);
        this.offset = offset;
        this.what = what;
        this.closer = closer;
    }

    /** Where the quote or comment opens. */
    public int offset() {
        return offset;
    }

    /** What was left open, such as "string". */
    public String what() {
        return what;
    }

    /** The text that would close it. */
    public String closer() {
        return closer;
    }
}
