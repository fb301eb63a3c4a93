package dev.enlist.tx.internal.text;

/** The text ended inside a quote or a comment. */
public final class UnterminatedException extends IllegalArgumentException {

    /** Where the quote or comment opens. */
    public final int offset;

    /** What was left open, such as "string", and the text that would close it. */
    public final String what;

    public final String closer;

    UnterminatedException(int offset, String what, String closer) {
        super("Unterminated " + what);
        this.offset = offset;
        this.what = what;
        this.closer = closer;
    }
}
