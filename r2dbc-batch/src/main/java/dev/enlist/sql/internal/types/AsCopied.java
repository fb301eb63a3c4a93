package dev.enlist.sql.internal.types;

/**
 * A value together with the text that COPY would send for it. The server is given that text to parse, unless the user
 * has a codec for the value, in which case it is given the codec's text.
 */
public record AsCopied(Object value, String text) implements Converted {

    @Override
    public String toString() {
        return text;
    }
}
