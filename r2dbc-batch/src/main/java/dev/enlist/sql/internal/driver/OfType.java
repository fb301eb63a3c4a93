package dev.enlist.sql.internal.driver;

import dev.enlist.sql.internal.types.Converted;
import org.jspecify.annotations.Nullable;

/** A value of any of the server's types, in text form; a NULL of that type if it has no text. */
public record OfType(int type, @Nullable String text) implements Converted {

    @Override
    public String toString() {
        return String.valueOf(text);
    }
}
