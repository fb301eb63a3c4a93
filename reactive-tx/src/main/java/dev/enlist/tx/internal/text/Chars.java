package dev.enlist.tx.internal.text;

/** Text that the lexer reads by index. A source may fetch more of it on demand. */
@FunctionalInterface
public interface Chars {

    /** What {@link #at} returns past the end. */
    int END = -1;

    /** The character at an index, or {@link #END}. */
    int at(int index);

    /** The characters of a string. */
    static Chars of(String text) {
        return index -> index < text.length() ? text.charAt(index) : END;
    }
}
