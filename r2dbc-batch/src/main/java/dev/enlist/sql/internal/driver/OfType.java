package dev.enlist.sql.internal.driver;

import org.jspecify.annotations.Nullable;

/** A value of any of the server's types, in text form; a NULL of that type if it has no text. */
public record OfType(int type, @Nullable String text) {

    @Override
    public String toString() {
        return String.valueOf(text);
    }
}
