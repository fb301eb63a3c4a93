package dev.enlist.sql.internal.text;

/** A value in text form, whose type the server infers from where it stands. */
public record Untyped(String text) {

    @Override
    public String toString() {
        return text;
    }
}
