package dev.enlist.sql.internal.reader;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.JarURLConnection;
import java.net.URISyntaxException;
import java.net.URL;
import java.net.URLConnection;
import java.net.URLDecoder;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;

/** The bytes behind a URL, such as an entry of a jar. A stream cannot go back, so seeking opens another. */
final class ResourceBytes implements ScriptBytes {

    private final URL url;
    private final long size;
    private InputStream in;

    private ResourceBytes(URL url) throws IOException {
        this.url = url;
        this.size = measure(url);
        this.in = connect(url).getInputStream();
    }

    static ScriptBytes open(URL url) throws IOException {
        return url.getProtocol().equals("file") ? FileBytes.open(pathOf(url)) : new ResourceBytes(url);
    }

    private static Path pathOf(URL url) {
        try {
            return Path.of(url.toURI());
        } catch (URISyntaxException | IllegalArgumentException notEscapedOrNotAbsolute) {
            return Path.of(URLDecoder.decode(url.getPath().replace("+", "%2B"), StandardCharsets.UTF_8));
        }
    }

    private static long measure(URL url) throws IOException {
        URLConnection connection = connect(url);
        try (InputStream whole = connection.getInputStream()) {
            if (connection instanceof JarURLConnection jar && jar.getJarEntry().isDirectory()) {
                // A directory in a jar reads as empty, and the script would seem to succeed.
                throw new IOException(url + " is a directory. Name a file in it.");
            }
            long stated = connection.getContentLengthLong();
            return stated >= 0 ? stated : whole.transferTo(OutputStream.nullOutputStream());
        }
    }

    private static URLConnection connect(URL url) throws IOException {
        URLConnection connection = url.openConnection();
        // A cached jar would stay open for good.
        connection.setUseCaches(false);
        return connection;
    }

    @Override
    public int read(ByteBuffer into) throws IOException {
        int count = in.read(into.array(), into.arrayOffset() + into.position(), into.remaining());
        into.position(into.position() + Math.max(count, 0));
        return count;
    }

    @Override
    public void seek(long position) throws IOException {
        in.close();
        in = connect(url).getInputStream();
        in.skipNBytes(position);
    }

    @Override
    public long size() {
        return size;
    }

    @Override
    public void close() throws IOException {
        in.close();
    }
}
