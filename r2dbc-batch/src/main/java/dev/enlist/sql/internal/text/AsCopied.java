package dev.enlist.sql.internal.text;

/** A value that is to be read from its text in COPY's format, unless a codec of the user's gives it another. */
public record AsCopied(Object value, String text) {

    @Override
    public String toString() {
        return text;
    }
}
