package dev.enlist.conformance.versions;

import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.net.MalformedURLException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.function.Predicate;

/** A second copy of the test's class path, with some of it left out or changed. Logging is shared with the first. */
final class Isolated extends URLClassLoader {

    private final BiFunction<String, byte[], byte[]> change;

    Isolated(Predicate<String> keep, BiFunction<String, byte[], byte[]> change) throws MalformedURLException {
        super(entries(keep), ClassLoader.getPlatformClassLoader());
        this.change = change;
    }

    private static URL[] entries(Predicate<String> keep) throws MalformedURLException {
        List<URL> urls = new ArrayList<>();
        for (String entry : System.getProperty("java.class.path").split(File.pathSeparator)) {
            if (keep.test(Path.of(entry).getFileName().toString())) {
                urls.add(Path.of(entry).toUri().toURL());
            }
        }
        return urls.toArray(URL[]::new);
    }

    @Override
    protected Class<?> findClass(String name) throws ClassNotFoundException {
        if (name.startsWith("org.slf4j.")) {
            return Isolated.class.getClassLoader().loadClass(name);
        }
        try (InputStream in = getResourceAsStream(name.replace('.', '/') + ".class")) {
            if (in == null) {
                throw new ClassNotFoundException(name);
            }
            byte[] bytes = change.apply(name, in.readAllBytes());
            return defineClass(name, bytes, 0, bytes.length);
        } catch (IOException e) {
            throw new ClassNotFoundException(name, e);
        }
    }

    /** Runs this loader's copy of the class. */
    @SuppressWarnings("unchecked")
    String run(Class<? extends Function<String, String>> work, String argument) throws ReflectiveOperationException {
        Thread thread = Thread.currentThread();
        ClassLoader before = thread.getContextClassLoader();
        thread.setContextClassLoader(this);
        try {
            return ((Function<String, String>)
                            loadClass(work.getName()).getConstructor().newInstance())
                    .apply(argument);
        } finally {
            thread.setContextClassLoader(before);
        }
    }
}
