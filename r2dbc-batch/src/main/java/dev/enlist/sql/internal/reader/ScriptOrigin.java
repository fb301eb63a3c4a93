package dev.enlist.sql.internal.reader;

import dev.enlist.tx.internal.text.Syntax;
import java.io.IOException;
import java.net.URL;
import java.nio.charset.Charset;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** Where a script's text is: in a file, in a resource or in a string. */
public final class ScriptOrigin {

    private interface Opener {
        ScriptReader open(@Nullable Charset charset, Syntax syntax, ServerConversions conversions) throws IOException;
    }

    private final String name;
    private final Opener opener;

    /** The charset that the caller has named, or null to detect it. */
    private final @Nullable Charset charset;

    private ScriptOrigin(String name, Opener opener, @Nullable Charset charset) {
        this.name = name;
        this.opener = opener;
        this.charset = charset;
    }

    public static ScriptOrigin of(Path file) {
        return new ScriptOrigin(
                file.toString(),
                (charset, syntax, conversions) -> ScriptReader.open(file, charset, syntax, conversions),
                null);
    }

    public static ScriptOrigin of(URL resource) {
        return new ScriptOrigin(
                resource.toString(),
                (charset, syntax, conversions) ->
                        ScriptReader.open(ResourceBytes.open(resource), charset, syntax, conversions),
                null);
    }

    public static ScriptOrigin of(String text) {
        return new ScriptOrigin("script", (charset, syntax, conversions) -> ScriptReader.of(text, syntax), null);
    }

    /** The script's name in error messages. */
    public String name() {
        return name;
    }

    /** The same script, to be decoded with this charset. */
    public ScriptOrigin in(Charset other) {
        return new ScriptOrigin(name, opener, other);
    }

    /** Opens the script for reading. This call blocks. */
    public ScriptReader open(Syntax syntax, ServerConversions conversions) throws IOException {
        return opener.open(charset, syntax, conversions);
    }
}
