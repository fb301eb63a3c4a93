package dev.enlist.sql.internal.reader;

/** A script that is already in memory. Position and size are in characters. */
final class StringSource implements CharSource {

    private final String script;
    private int position;

    StringSource(String script) {
        this.script = script;
    }

    @Override
    public boolean readInto(StringBuilder text) {
        int from = position;
        position += Math.min(CHUNK, script.length() - from);
        text.append(script, from, position);
        return position > from;
    }

    @Override
    public long position() {
        return position;
    }

    @Override
    public long size() {
        return script.length();
    }

    @Override
    public void close() {}
}
