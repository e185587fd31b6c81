@echo off
rem The README's two commands on Windows, which has no make.
setlocal
cd /d "%~dp0"
set "EXTRA="
if "%~1"=="test" (set "EXTRA=[test]") else if not "%~1"=="demo" (
    echo Give demo or test.
    exit /b 2
)
if not defined PYTHON (
    where py >nul 2>nul && (set "PYTHON=py") || (set "PYTHON=python")
)
if not exist .venv\Scripts\python.exe "%PYTHON%" -m venv .venv
if errorlevel 1 exit /b 1
.venv\Scripts\python.exe -m pip install -q -e ".%EXTRA%"
if errorlevel 1 exit /b 1
set "OMP_NUM_THREADS=1"
if "%~1"=="demo" (
    .venv\Scripts\python.exe benchmarks\demo.py
) else (
    .venv\Scripts\python.exe -m pytest -q -n auto --maxprocesses 4 --dist worksteal
)
exit /b %errorlevel%
