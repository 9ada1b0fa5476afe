-- A plain role, since a superuser would pass through row-level security.
\getenv password DATABASE_PASSWORD
CREATE ROLE plumbline LOGIN PASSWORD :'password';
CREATE DATABASE plumbline OWNER plumbline;
REVOKE ALL ON DATABASE plumbline FROM PUBLIC;
