package dev.enlist.sql.internal.driver;

import io.r2dbc.postgresql.client.Client;
import java.lang.reflect.AccessibleObject;
import java.lang.reflect.Constructor;
import java.lang.reflect.Field;
import java.lang.reflect.Member;
import java.lang.reflect.Method;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;

/** Finds and uses the driver's private members. A missing member causes an {@link IllegalStateException}. */
final class Members {

    private Members() {}

    private static <T extends AccessibleObject & Member> T open(T member) {
        if (!member.trySetAccessible()) {
            Class<?> owner = member.getDeclaringClass();
            throw new IllegalStateException("The module system denies access to " + owner.getName()
                    + ". Start the JVM with --add-opens " + owner.getModule().getName() + "/" + owner.getPackageName()
                    + "="
                    + Objects.requireNonNullElse(Members.class.getModule().getName(), "ALL-UNNAMED"));
        }
        return member;
    }

    static Class<?> type(String name) {
        return reach("No class " + name, () -> Class.forName(name, false, Client.class.getClassLoader()));
    }

    static Field field(Class<?> owner, String name, Class<?> type) {
        Field field = reach("No field " + name + " in " + owner.getName(), () -> owner.getDeclaredField(name));
        if (!type.isAssignableFrom(field.getType())) {
            throw new IllegalStateException(field + " is not a " + type.getName());
        }
        return open(field);
    }

    static Method method(Class<?> owner, String name, Class<?>... types) {
        return open(reach("No method " + name + " in " + owner, () -> owner.getDeclaredMethod(name, types)));
    }

    static Constructor<?> constructor(Class<?> owner, List<Field> parts) {
        Class<?>[] types = parts.stream().map(Field::getType).toArray(Class<?>[]::new);
        return open(reach("No constructor from the fields of " + owner, () -> owner.getDeclaredConstructor(types)));
    }

    static Object read(Field field, Object target) {
        // Avoids the lambda that reach needs, because this is called for each row of a stream.
        try {
            return field.get(target);
        } catch (IllegalAccessException | RuntimeException failed) {
            throw new IllegalStateException(field.getName(), failed);
        }
    }

    static Object call(Method method, @Nullable Object target, Object... arguments) {
        return reach(method.getName(), () -> method.invoke(target, arguments));
    }

    private static <T> T reach(String failure, Callable<T> reflection) {
        try {
            return reflection.call();
        } catch (Exception failed) {
            throw new IllegalStateException(failure, failed);
        }
    }
}
